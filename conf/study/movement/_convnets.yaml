# The ConvNets' preprocessing and training of 2017. Studies name their models as levels of `model`.
extends: _2017
rules:
  - unless: {model: fbcsp}
    use:
      preprocess: lowpass38
      preprocess.standardize.variant: schirrmeister2017
      trainer: two_phase
      regime: cropped
      regime.window: 4
      regime.first_crop_end: 1.5
      regime.average: probability
      data.window: [-0.5, 4]
