# Causal low-pass at 38 Hz, then moving standardisation
filter:
  _target_: eegdecode.data.steps.Filter
  low: null
  high: 38
  order: 3
standardize:
  _target_: eegdecode.data.steps.MovingStandardize
