"""How a batch is written as text. It works on `Parts`, so that a batch can show itself."""
