- name: What is Millrace?
  href: index.md
- name: Configure a queue
  href: ini/configure.md
- name: Configure a queue
  href: yaml/configure.md
- name: Run jobs
  items:
    - name: Retry failed jobs
      href: retries.md
    - name: Schedule jobs
      href: schedules.md
    - name: Sweep finished jobs
      href: sweeper.md
