# Cropped against trialwise training (Schirrmeister et al. 2017)
extends: _convnets
title: Cropped against trialwise training
axes:
  regime:
    trialwise: {label: trialwise}
    cropped: {label: cropped}
rules:
  - {when: {model: [fbcsp, residual]}, skip: true}
  - when: {regime: trialwise}
    use:
      regime: trialwise
      regime.window: null
      regime.first_crop_end: null
      trainer.epochs: 1600
      trainer.patience: 160
      data.window: [-0.5, 3.856]
  - {when: {regime: trialwise, model: shallow}, use: {data.window: [-0.5, 3.976]}}
  - {when: {regime: trialwise, model: hybrid}, use: {model.shallow_kernel_length: 25}}
tables:
  accuracy:
    title: Accuracy
    rows: [data, band]
    columns: [model, regime]
    combine: data
    baseline: {regime: trialwise}
    source: >-
      The stored outputs of the notebook of Schirrmeister et al. 2017. The hybrid net's values on
      HGD are solved from the other two means. Tests were published for the combined rows only
    published:
      bcic2a/from0:
        deep4/trialwise: 72.6
        deep4/cropped: 70.9
        shallow/trialwise: 73.3
        shallow/cropped: 73.7
        hybrid/trialwise: 66.0
        hybrid/cropped: 71.6
      bcic2a/from4:
        deep4/trialwise: 58.6
        deep4/cropped: 70.1
        shallow/trialwise: 73.3
        shallow/cropped: 71.9
        hybrid/trialwise: 48.7
        hybrid/cropped: 66.2
      hgd/from0:
        deep4/trialwise: 90.6
        deep4/cropped: 92.4
        shallow/trialwise: 89.5
        shallow/cropped: 89.3
        hybrid/trialwise: ~91.3
        hybrid/cropped: ~91.6
      hgd/from4:
        deep4/trialwise: 87.2
        deep4/cropped: 91.4
        shallow/trialwise: 93.1
        shallow/cropped: 93.8
        hybrid/trialwise: ~80.6
        hybrid/cropped: ~92.3
      combined/from0:
        deep4/trialwise: 83.6
        deep4/cropped: 84.0
        shallow/trialwise: 83.1
        shallow/cropped: 83.2
        hybrid/trialwise: 81.4
        hybrid/cropped: 83.8
      combined/from4:
        deep4/trialwise: 76.0
        deep4/cropped: 83.1***
        shallow/trialwise: 85.3
        shallow/cropped: 85.2
        hybrid/trialwise: 68.1
        hybrid/cropped: 82.1
  change:
    title: Gain from cropped training, over all subjects
    rows: [band, regime]
    columns: model
    combine: data
    baseline: {regime: trialwise}
    show: change
    source: >-
      The stored outputs of the notebook of Schirrmeister et al. 2017. The hybrid net's gains are
      differences of its rounded means
    published:
      from0/trialwise: {deep4: 83.6, shallow: 83.1, hybrid: 81.4}
      from0/cropped: {deep4: 0.4, shallow: 0.1, hybrid: ~2.4}
      from4/trialwise: {deep4: 76.0, shallow: 85.3, hybrid: 68.1}
      from4/cropped: {deep4: 7.1***, shallow: -0.1, hybrid: ~14.0}
