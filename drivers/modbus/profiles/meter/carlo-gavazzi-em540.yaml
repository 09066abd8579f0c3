# Carlo Gavazzi EM530 and EM540.
like: carlo-gavazzi-em340
