# An echo canceller: it learns the path from the speaker to the microphone, and takes the echo away.
# The weights have 32 bits. With 16, the small corrections round to nothing and the filter stops learning.
sampleRate: 8000
target: stm32f407
inputs: [speaker, microphone]
chain:
  - { name: echo, type: lms, taps: 32, step: 0.1, normalised: true, weights: q31, from: [speaker, microphone] }
outputs: [echo.error]
require:
  snrDb: 55
  maxLoad: 0.2
