"""Which controller may change the rules: etcd elects it, and the switches shut out the others."""
