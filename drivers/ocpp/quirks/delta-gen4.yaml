match:
  vendor: ["delta*", "bmw*"]
  model: ["eiaw*"]  # not Delta's DC chargers
names: seen
evidence: public reports
sources: [JoaoPedroBelo/bmw-wallbox-ha#18, JoaoPedroBelo/bmw-wallbox-ha#20, JoaoPedroBelo/bmw-wallbox-ha#25]
quirks:
  purpose: default  # after a suspension, a TxProfile can be neither replaced nor cleared
  stack_level: 0
  resend_on_resume: true
