<!-- Serve 8 customers with up to 3 vans that each carry 35, by the shortest routes. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="next" size="[11]" note="nodes 0 to 2 are the depot"> 0..10 </array>
    <array id="leg" size="[11]" note="the distance to the next node"> 0..142 </array>
    <array id="load" size="[11]" note="what the van has delivered on arrival"> 0..35 </array>
    <array id="ahead" size="[11]" note="the load at the next node"> 0..35 </array>
  </variables>
  <constraints>
    <circuit> next[] </circuit>
    <group>
      <intension> ne(%0,%1) </intension>
      <args> next[0] 0 </args>
      <args> next[1] 1 </args>
      <args> next[2] 2 </args>
      <args> next[3] 3 </args>
      <args> next[4] 4 </args>
      <args> next[5] 5 </args>
      <args> next[6] 6 </args>
      <args> next[7] 7 </args>
      <args> next[8] 8 </args>
      <args> next[9] 9 </args>
      <args> next[10] 10 </args>
    </group>
    <element>
      <list> 0 0 0 40 63 39 49 12 33 45 49 </list>
      <index> next[0] </index>
      <value> leg[0] </value>
    </element>
    <element>
      <list> 0 0 0 40 63 39 49 12 33 45 49 </list>
      <index> next[1] </index>
      <value> leg[1] </value>
    </element>
    <element>
      <list> 0 0 0 40 63 39 49 12 33 45 49 </list>
      <index> next[2] </index>
      <value> leg[2] </value>
    </element>
    <element>
      <list> 40 40 40 0 102 59 52 42 70 61 82 </list>
      <index> next[3] </index>
      <value> leg[3] </value>
    </element>
    <element>
      <list> 63 63 63 102 0 65 95 66 42 71 35 </list>
      <index> next[4] </index>
      <value> leg[4] </value>
    </element>
    <element>
      <list> 39 39 39 59 65 0 88 51 61 7 32 </list>
      <index> next[5] </index>
      <value> leg[5] </value>
    </element>
    <element>
      <list> 49 49 49 52 95 88 0 37 53 93 94 </list>
      <index> next[6] </index>
      <value> leg[6] </value>
    </element>
    <element>
      <list> 12 12 12 42 66 51 37 0 29 57 57 </list>
      <index> next[7] </index>
      <value> leg[7] </value>
    </element>
    <element>
      <list> 33 33 33 70 42 61 53 29 0 67 50 </list>
      <index> next[8] </index>
      <value> leg[8] </value>
    </element>
    <element>
      <list> 45 45 45 61 71 7 93 57 67 0 37 </list>
      <index> next[9] </index>
      <value> leg[9] </value>
    </element>
    <element>
      <list> 49 49 49 82 35 32 94 57 50 37 0 </list>
      <index> next[10] </index>
      <value> leg[10] </value>
    </element>
    <group>
      <element>
        <list> load[] </list>
        <index> %0 </index>
        <value> %1 </value>
      </element>
      <args> next[0] ahead[0] </args>
      <args> next[1] ahead[1] </args>
      <args> next[2] ahead[2] </args>
      <args> next[3] ahead[3] </args>
      <args> next[4] ahead[4] </args>
      <args> next[5] ahead[5] </args>
      <args> next[6] ahead[6] </args>
      <args> next[7] ahead[7] </args>
      <args> next[8] ahead[8] </args>
      <args> next[9] ahead[9] </args>
      <args> next[10] ahead[10] </args>
    </group>
    <instantiation>
      <list> ahead[0..2] </list>
      <values> 0x3 </values>
    </instantiation>
    <group note="loads add up">
      <intension> eq(add(%0,%1),%2) </intension>
      <args> load[3] 11 ahead[3] </args>
      <args> load[4] 11 ahead[4] </args>
      <args> load[5] 14 ahead[5] </args>
      <args> load[6] 5 ahead[6] </args>
      <args> load[7] 12 ahead[7] </args>
      <args> load[8] 9 ahead[8] </args>
      <args> load[9] 8 ahead[9] </args>
      <args> load[10] 14 ahead[10] </args>
    </group>
  </constraints>
  <objectives>
    <minimize type="sum"> leg[] </minimize>
  </objectives>
</instance>
