# An entry for `uniresolver.drivers` in the Universal Resolver's application.yml.
- pattern: "^(did:elastos:.+)$"
  url: http://driver-did-elastos:8080/1.0/identifiers/$1
