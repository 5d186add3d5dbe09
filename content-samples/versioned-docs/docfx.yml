name: Millrace
files: "articles/**"
monikerRange:
  "articles/**": ">= millrace-1.0"
  "articles/ini/**": "millrace-1.0"
  "articles/yaml/**": ">= millrace-2.0"
routing:
  "articles/": ""
  "articles/ini/": ""
  "articles/yaml/": ""
monikerDefinition: monikers.json
