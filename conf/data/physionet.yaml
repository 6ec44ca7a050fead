# PhysioNet Motor Movement/Imagery: 109 subjects, 64 channels; imagined left against right hand
_target_: eegdecode.data.sources.physionet.Physionet
tags: [movement]
prefers:
  # A subject's 45 trials are too few to train a network on, so all subjects share one.
  - use: {preprocess: lowpass38, protocol: pooled}
