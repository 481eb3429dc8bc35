-- No date is infinite. In: seconds.
({seconds} / 86400)
