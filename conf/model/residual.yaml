# A residual net of 14 blocks (Schirrmeister et al. 2017)
_target_: eegdecode.models.ResidualNet
prefers:
  - use: {regime: cropped}
  - when: {tag: movement, trainer: adamw_cosine}
    use: {trainer.lr: 3.125e-4, trainer.weight_decay: 6.4}
