# The filter bank network: FBCSP's steps learned jointly (Schirrmeister's thesis, chapter 3)
_target_: eegdecode.models.FilterBankNet
prefers:
  - use: {regime: trialwise}
  - when: {tag: movement}
    use: {preprocess: standardize, data.window: [0.5, 4]}
