### YamlMime:Hub
title: Dewpoint documentation
summary: Dewpoint collects readings from small weather stations, keeps them on your own computer, and warns you before a frost.
metadata:
  description: Install Dewpoint, site a station, and get frost alerts.

highlightedContent:
  items:
    - title: Install the collector
      itemType: get-started
      url: start/install.md
    - title: Take a first reading
      itemType: quickstart
      url: start/first-reading.md
    - title: Common questions
      itemType: overview
      url: faq.yml

conceptualContent:
  title: Go further
  summary: From one station on the bench to a network across the valley.
  items:
    - title: In the field
      links:
        - text: Site a station
          itemType: concept
          url: field/siting.md
        - text: Get frost alerts
          itemType: how-to-guide
          url: field/frost-alerts.md
    - title: Look it up
      links:
        - text: Commands
          itemType: reference
          url: ../reference/index.md
        - text: Settings
          itemType: reference
          url: ../reference/settings.md
