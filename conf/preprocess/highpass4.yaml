# Causal high-pass at 4 Hz, then moving standardisation
filter:
  _target_: eegdecode.data.steps.Filter
  low: 4
  high: null
  order: 3
standardize:
  _target_: eegdecode.data.steps.MovingStandardize
