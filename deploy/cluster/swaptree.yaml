# The same file on all three machines. See docs/cluster.md.

listen: 0.0.0.0:6653  # set `tls` too, unless only the switches can reach this network
http: 0.0.0.0:8080  # so that a standby's page can lead to the leader's

cluster:
  name: campus
  etcd: [https://192.0.2.1:2379, https://192.0.2.2:2379, https://192.0.2.3:2379]
  tls: {ca: ca.pem, certificate: machine.pem, key: machine.key}
