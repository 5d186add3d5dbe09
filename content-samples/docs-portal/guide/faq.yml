### YamlMime:FAQ
title: Common questions
summary: Short answers about stations and their readings.
sections:
  - name: Stations
    questions:
      - question: How far does the radio reach?
        answer: |
          About two kilometres over open ground, and a few hundred metres through woodland.
      - question: How long does the battery last without sun?
        answer: |
          Six weeks at the default interval. See [Site a station](field/siting.md#before-you-leave) for the panel.
  - name: Readings
    questions:
      - question: Are readings lost while the collector is off?
        answer: |
          A station keeps its last **three days**, and sends them when the collector is back.
      - question: Can I open them in a spreadsheet?
        answer: |
          Yes. `dewpoint export orchard` writes CSV.
