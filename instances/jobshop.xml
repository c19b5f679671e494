<!-- Schedule 9 jobs, each visiting 9 machines in its own order, in the least time. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="s" size="[9][9]" note="the start of each step"> 0..1948 </array>
  </variables>
  <constraints>
    <ordered>
      <list> s[0][] </list>
      <lengths> 42 11 11 33 15 1 13 35 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[1][] </list>
      <lengths> 15 26 33 23 37 23 30 18 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[2][] </list>
      <lengths> 36 39 47 1 25 48 33 9 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[3][] </list>
      <lengths> 36 14 28 4 31 24 37 36 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[4][] </list>
      <lengths> 33 27 32 23 27 23 1 35 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[5][] </list>
      <lengths> 40 40 22 30 39 2 15 41 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[6][] </list>
      <lengths> 36 38 12 6 36 17 3 44 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[7][] </list>
      <lengths> 6 2 29 1 49 49 18 16 </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[8][] </list>
      <lengths> 8 40 12 23 19 5 11 11 </lengths>
      <operator> le </operator>
    </ordered>
    <noOverlap>
      <origins> s[0][3] s[1][2] s[2][3] s[3][3] s[4][6] s[5][2] s[6][5] s[7][5] s[8][4] </origins>
      <lengths> 33 33 1 4 1 22 17 49 19 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][1] s[1][0] s[2][1] s[3][5] s[4][3] s[5][8] s[6][6] s[7][6] s[8][7] </origins>
      <lengths> 11 15 39 24 23 12 3 18 11 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][0] s[1][6] s[2][2] s[3][7] s[4][5] s[5][0] s[6][8] s[7][1] s[8][2] </origins>
      <lengths> 42 30 47 36 23 40 5 2 12 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][4] s[1][3] s[2][0] s[3][0] s[4][1] s[5][5] s[6][4] s[7][7] s[8][3] </origins>
      <lengths> 15 23 36 36 27 2 36 16 23 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][5] s[1][8] s[2][5] s[3][4] s[4][8] s[5][1] s[6][0] s[7][3] s[8][6] </origins>
      <lengths> 1 43 48 31 35 40 36 1 11 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][8] s[1][4] s[2][4] s[3][2] s[4][0] s[5][3] s[6][7] s[7][8] s[8][5] </origins>
      <lengths> 36 37 25 28 33 30 44 18 5 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][7] s[1][5] s[2][6] s[3][1] s[4][7] s[5][7] s[6][2] s[7][0] s[8][1] </origins>
      <lengths> 35 23 33 14 35 41 12 6 40 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][6] s[1][1] s[2][8] s[3][8] s[4][4] s[5][6] s[6][1] s[7][2] s[8][8] </origins>
      <lengths> 13 26 34 13 27 15 38 29 17 </lengths>
    </noOverlap>
    <noOverlap>
      <origins> s[0][2] s[1][7] s[2][7] s[3][6] s[4][2] s[5][4] s[6][3] s[7][4] s[8][0] </origins>
      <lengths> 11 18 9 37 32 39 6 49 8 </lengths>
    </noOverlap>
  </constraints>
  <objectives>
    <minimize type="maximum"> add(s[0][8],36) add(s[1][8],43) add(s[2][8],34) add(s[3][8],13) add(s[4][8],35) add(s[5][8],12) add(s[6][8],5) add(s[7][8],18) add(s[8][8],17) </minimize>
  </objectives>
</instance>
