# Simulated motor imagery: 9 subjects, 22 channels, two sessions; needs no files
_target_: eegdecode.data.sources.simulated.Simulated
tags: [movement]
prefers:
  - use: {preprocess: lowpass38}
