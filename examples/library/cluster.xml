<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- Only this model can run one execution on several hosts. -->
  <config><prop id="host/model" value="ptask_L07"/></config>
  <zone id="cluster" routing="Full">
    <host id="login" speed="1Gf"/>
    <host id="node-1" speed="1Gf" core="2"/>
    <host id="node-2" speed="1Gf" core="2"/>
  </zone>
</platform>
