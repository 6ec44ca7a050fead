# Exponential moving standardisation, with no filter
standardize:
  _target_: eegdecode.data.steps.MovingStandardize
