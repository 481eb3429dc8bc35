-- In: baskets. Out: the numbers of about one in `step`, from which to cut even shards.
SELECT basket FROM {baskets} AS baskets WHERE hash(basket) % {step} = 0
