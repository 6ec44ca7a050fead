# Causal band-pass at 8-30 Hz (mu and beta), for covariance decoders
filter:
  _target_: eegdecode.data.steps.Filter
  low: 8
  high: 30
  order: 3
