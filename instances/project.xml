<!-- Schedule 16 tasks with precedences and two shared resources in the least time. -->
<instance format="XCSP3" type="COP">
  <variables>
    <array id="s" size="[16]" note="the start of each task"> 0..81 </array>
  </variables>
  <constraints>
    <group>
      <intension> le(add(%0,%1),%2) </intension>
      <args> s[0] 3 s[2] </args>
      <args> s[0] 3 s[3] </args>
      <args> s[0] 3 s[4] </args>
      <args> s[0] 3 s[14] </args>
      <args> s[2] 5 s[3] </args>
      <args> s[2] 5 s[8] </args>
      <args> s[2] 5 s[14] </args>
      <args> s[3] 2 s[10] </args>
      <args> s[5] 8 s[10] </args>
      <args> s[6] 8 s[7] </args>
      <args> s[6] 8 s[15] </args>
      <args> s[7] 7 s[11] </args>
      <args> s[8] 4 s[9] </args>
      <args> s[9] 2 s[13] </args>
      <args> s[11] 1 s[14] </args>
      <args> s[12] 7 s[14] </args>
    </group>
    <cumulative>
      <origins> s[] </origins>
      <lengths> 3 2 5 2 8 8 8 7 4 2 8 1 7 7 1 8 </lengths>
      <heights> 1 3 5 0 4 1 6 3 3 4 1 2 1 5 1 6 </heights>
      <condition> (le,9) </condition>
    </cumulative>
    <cumulative>
      <origins> s[] </origins>
      <lengths> 3 2 5 2 8 8 8 7 4 2 8 1 7 7 1 8 </lengths>
      <heights> 3 2 0 3 6 4 5 0 1 5 5 6 2 0 5 2 </heights>
      <condition> (le,9) </condition>
    </cumulative>
  </constraints>
  <objectives>
    <minimize type="maximum"> add(s[0],3) add(s[1],2) add(s[2],5) add(s[3],2) add(s[4],8) add(s[5],8) add(s[6],8) add(s[7],7) add(s[8],4) add(s[9],2) add(s[10],8) add(s[11],1) add(s[12],7) add(s[13],7) add(s[14],1) add(s[15],8) </minimize>
  </objectives>
</instance>
