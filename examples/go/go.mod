module optimizer

go 1.19
