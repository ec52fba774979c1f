<?xml version="1.0"?>
<robot name="Three-joint arm">
  <link name="pedestal">
    <visual><origin xyz="0 0 0.05"/><geometry><cylinder radius="0.12" length="0.1"/></geometry></visual>
  </link>
  <link name="column">
    <inertial>
      <origin xyz="0 0 0.12"/>
      <mass value="6"/>
      <inertia ixx="0.036" iyy="0.036" izz="0.011" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.125"/><geometry><cylinder radius="0.06" length="0.25"/></geometry></visual>
  </link>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.2 0 0" rpy="0 1.5707963267948966 0"/>
      <mass value="4"/>
      <inertia ixx="0.055" iyy="0.055" izz="0.004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.2 0 0"/><geometry><box size="0.44 0.06 0.08"/></geometry></visual>
  </link>
  <link name="forearm">
    <inertial>
      <origin xyz="0.17 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.001" iyy="0.021" izz="0.021" ixy="0" ixz="0.0005" iyz="0"/>
    </inertial>
    <visual><origin xyz="0.175 0 0"/><geometry><box size="0.38 0.04 0.05"/></geometry></visual>
  </link>
  <joint name="waist" type="continuous">
    <parent link="pedestal"/><child link="column"/>
    <origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
    <dynamics damping="0.5"/>
  </joint>
  <joint name="shoulder" type="continuous">
    <parent link="column"/><child link="upper_arm"/>
    <origin xyz="0 0.09 0.2"/><axis xyz="0 1 0"/>
    <dynamics damping="0.5"/>
  </joint>
  <joint name="elbow" type="continuous">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0.4 -0.05 0"/><axis xyz="0 1 0"/>
    <dynamics damping="0.1"/>
  </joint>
</robot>
