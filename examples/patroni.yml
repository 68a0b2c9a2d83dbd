# /etc/patroni/config.yml on db1, one of three machines. On the others, change the name and the
# address in "listen" and "connect_address". Change the passwords.
# Use Patroni 3.0.3 or later, or give it a watchdog. An older one that wakes from a long stall can
# take the leader's key back, and rewind the other machines past what the log has promised.
scope: pkisn
name: db1
restapi:
  listen: 10.0.0.1:8008
  connect_address: 10.0.0.1:8008
etcd3:
  hosts: 10.0.0.1:2379,10.0.0.2:2379,10.0.0.3:2379
bootstrap:
  dcs:
    ttl: 20
    loop_wait: 2
    retry_timeout: 5
    # Without these two, a failover can lose what the log has promised.
    synchronous_mode: true
    synchronous_mode_strict: true
    postgresql:
      use_pg_rewind: true
  initdb:
    - data-checksums
postgresql:
  listen: 10.0.0.1:5432
  connect_address: 10.0.0.1:5432
  data_dir: /var/lib/postgresql/pkisn
  bin_dir: /usr/lib/postgresql/15/bin
  pgpass: /var/lib/postgresql/pkisn.pgpass
  parameters:
    unix_socket_directories: /var/run/postgresql
  pg_hba:
    - host all all 10.0.0.0/24 scram-sha-256
    - host replication replicator 10.0.0.0/24 scram-sha-256
  authentication:
    superuser: {username: postgres, password: change-me-1}
    replication: {username: replicator, password: change-me-2}
