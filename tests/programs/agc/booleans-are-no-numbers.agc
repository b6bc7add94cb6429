total := 0;
foreach (i : 1...5000)
  total := total + if (i < 5000) 1 else i == i;
