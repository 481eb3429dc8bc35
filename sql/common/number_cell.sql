-- A number, in a form that groups fast and gives each group one spelling (zero apart). In: value.
{value}
