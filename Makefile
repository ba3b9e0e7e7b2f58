BIN := .venv/bin

.PHONY: refresh

refresh:
	$(BIN)/python -m tools.chapter store $(CHAPTER)
