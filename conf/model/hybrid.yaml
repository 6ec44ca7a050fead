# A deep and a shallow net side by side, with one classifier (Schirrmeister et al. 2017)
_target_: eegdecode.models.HybridNet
prefers:
  - use: {regime: cropped}
