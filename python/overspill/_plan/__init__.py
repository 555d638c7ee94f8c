"""How an RDD is computed: its nodes, and the stores of files between its stages."""
