-- Here NaN equals nothing, not even itself. In: number.
if(isNaN({number}), NULL, {number})
