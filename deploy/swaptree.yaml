# An example config. Every key is optional; docs/configuration.md lists them all.
# Validate it with `swaptree check`, and apply it with SIGHUP.

criterion: stretch

listen: 127.0.0.1:6653  # 0.0.0.0:6653 for switches on other machines; then set `tls` too
http: 127.0.0.1:8080
log: text

switches:  # datapath id: name
  1: core-a
  2: core-b
  3: library
  0x2a: gym

root: core-a
allowed: [core-a, core-b, library, gym]

reference_mbps: 100000  # a link not listed below weighs this, divided by its speed
links:
  - [core-a, library, 2.5]
  - {a: core-a, a_port: 49, b: core-b, weight: 1}  # one of two parallel links
  - {a: core-a, a_port: 50, b: core-b, weight: 4}

timers:
  hold_down: 2
  host_age: 300

limits:
  hosts_per_port: 256

# tls:
#   certificate: controller.pem
#   key: controller.key
#   ca: switch-ca.pem
