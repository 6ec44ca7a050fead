# The ConvNets' preprocessing and cropped training of 2017. Studies name the levels of `model`.
extends: _2017
axes:
  model:
    fbcsp: {label: FBCSP, use: {model: fbcsp}}
    deep4: {label: Deep, use: {model: deep4}}
    shallow: {label: Shallow, use: {model: shallow}}
    hybrid: {label: Hybrid, use: {model: hybrid}}
    residual: {label: Residual, use: {model: residual}}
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
      data.window: [-1, 4] # room for the first crop, which starts up to 0.81 s before the cue
  - {when: {band: from4}, unless: {model: fbcsp}, use: {preprocess: bandpass4_38}}
  - {when: {data: hgd, band: from0}, unless: {model: fbcsp}, use: {preprocess: standardize}}
  - {when: {data: hgd, band: from4}, unless: {model: fbcsp}, use: {preprocess: highpass4}}

  - when: {model: [deep4, shallow]}
    use: {model.norm_eps: 1e-4, model.bias_before_norm: true}
  - {when: {model: deep4}, use: {model.dropout_before_classifier: true}}
  - when: {model: residual}
    use: {model.blocks: [2, 2, 2, 2, 2, 2, 1], trainer.max_norm: false, trainer.l2_penalty: 1e-4}

  - {when: {model: fbcsp}, use: {preprocess: none, data.window: [0.5, 4]}}
  - {when: {model: fbcsp, band: from4}, use: {model.low: 4}}
  - {when: {model: fbcsp, data: hgd}, use: {model.high: 122}}
  - {when: {model: fbcsp, data: bcic2a}, use: {data.reject_above: null}}
notes:
  - The bands end at 38 Hz, except on HGD, where they end at 125 Hz.
  - Early stopping holds back the last 20 % of the training trials, as the original logs show.
smoke:
  model.n_filters@deep4: 4
  model.n_filters@residual: 4
