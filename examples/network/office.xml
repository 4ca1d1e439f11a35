<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- Four workers reach a central server through one link of 10 MB/s. -->
<platform version="4.1">
  <zone id="world" routing="Full">
    <host id="central" speed="1Gf"/>
    <host id="office" speed="1Gf" core="4"/>
    <link id="uplink" bandwidth="10MBps" latency="5ms"/>
    <route src="office" dst="central"><link_ctn id="uplink"/></route>
  </zone>
</platform>
