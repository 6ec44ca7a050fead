# Causal band-pass at 4-38 Hz, then moving standardisation
filter:
  _target_: eegdecode.data.steps.Filter
  low: 4
  high: 38
  order: 3
standardize:
  _target_: eegdecode.data.steps.MovingStandardize
