<!-- Find the shortest tour through 12 towns. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="next" size="[12]" note="the town after each town"> 0..11 </array>
    <array id="leg" size="[12]" note="the distance to it"> 1..142 </array>
  </variables>
  <constraints>
    <circuit> next[] </circuit>
    <element>
      <list> 0 102 59 52 42 70 61 82 36 65 108 74 </list>
      <index> next[0] </index>
      <value> leg[0] </value>
    </element>
    <element>
      <list> 102 0 65 95 66 42 71 35 67 91 8 50 </list>
      <index> next[1] </index>
      <value> leg[1] </value>
    </element>
    <element>
      <list> 59 65 0 88 51 61 7 32 43 94 68 71 </list>
      <index> next[2] </index>
      <value> leg[2] </value>
    </element>
    <element>
      <list> 52 95 88 0 37 53 93 94 44 14 103 48 </list>
      <index> next[3] </index>
      <value> leg[3] </value>
    </element>
    <element>
      <list> 42 66 51 37 0 29 57 57 9 42 73 32 </list>
      <index> next[4] </index>
      <value> leg[4] </value>
    </element>
    <element>
      <list> 70 42 61 53 29 0 67 50 35 49 50 11 </list>
      <index> next[5] </index>
      <value> leg[5] </value>
    </element>
    <element>
      <list> 61 71 7 93 57 67 0 37 49 99 73 77 </list>
      <index> next[6] </index>
      <value> leg[6] </value>
    </element>
    <element>
      <list> 82 35 32 94 57 50 37 0 54 95 36 60 </list>
      <index> next[7] </index>
      <value> leg[7] </value>
    </element>
    <element>
      <list> 36 67 43 44 9 35 49 54 0 50 74 40 </list>
      <index> next[8] </index>
      <value> leg[8] </value>
    </element>
    <element>
      <list> 65 91 94 14 42 49 99 95 50 0 99 42 </list>
      <index> next[9] </index>
      <value> leg[9] </value>
    </element>
    <element>
      <list> 108 8 68 103 73 50 73 36 74 99 0 58 </list>
      <index> next[10] </index>
      <value> leg[10] </value>
    </element>
    <element>
      <list> 74 50 71 48 32 11 77 60 40 42 58 0 </list>
      <index> next[11] </index>
      <value> leg[11] </value>
    </element>
  </constraints>
  <objectives>
    <minimize type="sum"> leg[] </minimize>
  </objectives>
</instance>
