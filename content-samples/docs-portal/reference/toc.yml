- name: Commands
  href: index.md
- name: Settings
  href: settings.md
- name: Guide
  href: ../guide/index.yml
