# Exceptions for one resource are in its Metadata.
framework: [cloudformation, dockerfile, github_actions]
skip-download: true
compact: true
quiet: true
skip-check:
  - CKV_AWS_115 # Reserved concurrency: a new account's quota has none to spare. MaxConcurrency sets it.
  - CKV_AWS_116 # Dead letters: a caller waits for each function, or the next minute's run does the work.
  - CKV_AWS_117 # A VPC: SubnetIds sets one. The rollout's hooks call only AWS.
  - CKV_AWS_119 # The tables' own key: KmsKeyArn sets it, under a condition that checkov cannot read.
  - CKV_DOCKER_2 # A health check: the image has no client to run one. Probe /ready from outside.
