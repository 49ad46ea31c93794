# `make serve` registers these. Start one with, for example:
#   prefect deployment run cpagm/reproduce --param 'experiments=["cpagm-m1"]' --param seed=1
name: cohortcast

definitions:
  reproduce: &reproduce
    name: reproduce
    work_pool: &pool
      name: cohortcast

deployments:
  - <<: *reproduce
    entrypoint: flows/deployments.py:cluster_and_conquer
  - <<: *reproduce
    entrypoint: flows/deployments.py:cpagm
  - <<: *reproduce
    entrypoint: flows/deployments.py:wishart
  - <<: *reproduce
    entrypoint: flows/deployments.py:deepglo
  - <<: *reproduce
    entrypoint: flows/deployments.py:mixseq
  - <<: *reproduce
    entrypoint: flows/deployments.py:atlas
  - <<: *reproduce
    entrypoint: flows/deployments.py:auto
  - <<: *reproduce
    entrypoint: flows/deployments.py:tiny
  - <<: *reproduce
    entrypoint: flows/deployments.py:scoreboard
  - name: compare
    entrypoint: flows/deployments.py:benchmark
    work_pool: *pool
  - name: daily
    entrypoint: flows/deployments.py:scheduled_forecast
    work_pool: *pool
    parameters:
      data: sales.csv
      output: forecasts.csv
      horizon: 28
      level: [80]
    # Name your file above, then set `active` to true.
    schedules:
      - cron: "0 5 * * *"
        slug: daily
        active: false
