# A whole configuration. To join an existing one, copy the job and the rule file's entry.
global:
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: strutd
    scrape_interval: 5s
    file_sd_configs:
      - files: [targets.yml]
