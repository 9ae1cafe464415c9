<!-- A server for tests, on loopback only. They give it http_port, and run it in a folder of their own. -->
<yandex>
  <logger><level>error</level><log>server.log</log></logger>
  <listen_host>127.0.0.1</listen_host>
  <path>./data/</path>
  <mark_cache_size>67108864</mark_cache_size>
  <keep_alive_timeout>1</keep_alive_timeout>
  <users_config>clickhouse.xml</users_config>
  <profiles><default/><reading><readonly>1</readonly></reading></profiles>
  <quotas><default/></quotas>
  <users>
    <default>
      <password></password><networks><ip>127.0.0.1</ip></networks><profile>default</profile><quota>default</quota>
    </default>
    <reader>
      <password>p@ss word</password><networks><ip>127.0.0.1</ip></networks><profile>reading</profile><quota>default</quota>
    </reader>
  </users>
</yandex>
