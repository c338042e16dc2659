# A made-up wide-area network, with more than one way to weigh its links:
#
#   swaptree solve examples/wan                        by the monthly cost
#   swaptree solve examples/wan --weight latency       by any other attribute
#   swaptree solve examples/wan --weight coordinates   by great-circle distance
#   swaptree solve examples/wan --weight hops
name: wan

switches:
  London: {latitude: 51.51, longitude: -0.13}
  Paris: {latitude: 48.86, longitude: 2.35}
  Amsterdam: {latitude: 52.37, longitude: 4.90}
  Frankfurt: {latitude: 50.11, longitude: 8.68}
  Zürich: {latitude: 47.38, longitude: 8.54}
  Milan: {latitude: 45.46, longitude: 9.19}

links:
  - {a: London, b: Paris, weight: 9, latency: 4.1}
  - {a: London, b: Amsterdam, weight: 7, latency: 3.6}
  - {a: Amsterdam, b: Paris, weight: 8, latency: 4.4}
  - {a: Amsterdam, b: Frankfurt, weight: 4, latency: 3.2}
  - {a: Paris, b: Frankfurt, weight: 6, latency: 4.5}
  - {a: Paris, b: Milan, weight: 12, latency: 7.3}
  - {a: Frankfurt, b: Zürich, weight: 5, latency: 2.9}
  - {a: Zürich, b: Milan, weight: 10, latency: 2.2}
