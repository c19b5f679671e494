<!-- Schedule 6 jobs of 4 steps, each on either of two machines, in the least time. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="s" size="[6][4]" note="the start of each step"> 0..720 </array>
    <array id="m" size="[6][4]" note="its machine"> 0..3 </array>
    <array id="d" size="[6][4]" note="its length there"> 5..30 </array>
  </variables>
  <constraints>
    <extension>
      <list> m[0][0] d[0][0] </list>
      <supports> (1,30)(2,29) </supports>
    </extension>
    <extension>
      <list> m[0][1] d[0][1] </list>
      <supports> (0,8)(1,20) </supports>
    </extension>
    <extension>
      <list> m[0][2] d[0][2] </list>
      <supports> (1,25)(3,17) </supports>
    </extension>
    <extension>
      <list> m[0][3] d[0][3] </list>
      <supports> (0,20)(1,5) </supports>
    </extension>
    <extension>
      <list> m[1][0] d[1][0] </list>
      <supports> (1,24)(3,29) </supports>
    </extension>
    <extension>
      <list> m[1][1] d[1][1] </list>
      <supports> (0,19)(2,13) </supports>
    </extension>
    <extension>
      <list> m[1][2] d[1][2] </list>
      <supports> (1,8)(2,15) </supports>
    </extension>
    <extension>
      <list> m[1][3] d[1][3] </list>
      <supports> (0,5)(3,25) </supports>
    </extension>
    <extension>
      <list> m[2][0] d[2][0] </list>
      <supports> (0,26)(1,11) </supports>
    </extension>
    <extension>
      <list> m[2][1] d[2][1] </list>
      <supports> (2,5)(3,21) </supports>
    </extension>
    <extension>
      <list> m[2][2] d[2][2] </list>
      <supports> (1,20)(3,22) </supports>
    </extension>
    <extension>
      <list> m[2][3] d[2][3] </list>
      <supports> (1,12)(3,26) </supports>
    </extension>
    <extension>
      <list> m[3][0] d[3][0] </list>
      <supports> (1,14)(3,5) </supports>
    </extension>
    <extension>
      <list> m[3][1] d[3][1] </list>
      <supports> (2,25)(3,8) </supports>
    </extension>
    <extension>
      <list> m[3][2] d[3][2] </list>
      <supports> (1,28)(2,14) </supports>
    </extension>
    <extension>
      <list> m[3][3] d[3][3] </list>
      <supports> (0,15)(2,28) </supports>
    </extension>
    <extension>
      <list> m[4][0] d[4][0] </list>
      <supports> (2,26)(3,11) </supports>
    </extension>
    <extension>
      <list> m[4][1] d[4][1] </list>
      <supports> (1,23)(2,20) </supports>
    </extension>
    <extension>
      <list> m[4][2] d[4][2] </list>
      <supports> (2,6)(3,20) </supports>
    </extension>
    <extension>
      <list> m[4][3] d[4][3] </list>
      <supports> (1,30)(2,17) </supports>
    </extension>
    <extension>
      <list> m[5][0] d[5][0] </list>
      <supports> (2,10)(3,16) </supports>
    </extension>
    <extension>
      <list> m[5][1] d[5][1] </list>
      <supports> (0,19)(2,26) </supports>
    </extension>
    <extension>
      <list> m[5][2] d[5][2] </list>
      <supports> (0,21)(3,17) </supports>
    </extension>
    <extension>
      <list> m[5][3] d[5][3] </list>
      <supports> (1,28)(2,5) </supports>
    </extension>
    <ordered>
      <list> s[0][] </list>
      <lengths> d[0][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[1][] </list>
      <lengths> d[1][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[2][] </list>
      <lengths> d[2][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[3][] </list>
      <lengths> d[3][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[4][] </list>
      <lengths> d[4][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <ordered>
      <list> s[5][] </list>
      <lengths> d[5][0..2] </lengths>
      <operator> le </operator>
    </ordered>
    <noOverlap>
      <origins> (s[0][0],m[0][0])(s[0][1],m[0][1])(s[0][2],m[0][2])(s[0][3],m[0][3])(s[1][0],m[1][0])(s[1][1],m[1][1])(s[1][2],m[1][2])(s[1][3],m[1][3])(s[2][0],m[2][0])(s[2][1],m[2][1])(s[2][2],m[2][2])(s[2][3],m[2][3])(s[3][0],m[3][0])(s[3][1],m[3][1])(s[3][2],m[3][2])(s[3][3],m[3][3])(s[4][0],m[4][0])(s[4][1],m[4][1])(s[4][2],m[4][2])(s[4][3],m[4][3])(s[5][0],m[5][0])(s[5][1],m[5][1])(s[5][2],m[5][2])(s[5][3],m[5][3]) </origins>
      <lengths> (d[0][0],1)(d[0][1],1)(d[0][2],1)(d[0][3],1)(d[1][0],1)(d[1][1],1)(d[1][2],1)(d[1][3],1)(d[2][0],1)(d[2][1],1)(d[2][2],1)(d[2][3],1)(d[3][0],1)(d[3][1],1)(d[3][2],1)(d[3][3],1)(d[4][0],1)(d[4][1],1)(d[4][2],1)(d[4][3],1)(d[5][0],1)(d[5][1],1)(d[5][2],1)(d[5][3],1) </lengths>
    </noOverlap>
  </constraints>
  <objectives>
    <minimize type="maximum"> add(s[0][3],d[0][3]) add(s[1][3],d[1][3]) add(s[2][3],d[2][3]) add(s[3][3],d[3][3]) add(s[4][3],d[4][3]) add(s[5][3],d[5][3]) </minimize>
  </objectives>
</instance>
