# An echo canceller: it learns the path from the speaker to the microphone, and takes the echo away.
# The weights have 32 bits. With 16, the small corrections round to nothing and the filter stops learning.
# step · taps is below 2, so no signal can make it diverge.
sampleRate: 8000
target: stm32f407
inputs: [speaker, microphone]
chain:
  - { name: echo, type: lms, taps: 32, step: 0.03, weights: q31, from: [speaker, microphone] }
outputs: [echo.error]
require:
  snrDb: 55
  maxLoad: 0.2
