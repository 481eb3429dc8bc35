-- Those of some texts that are not NULL, as one. In: separator; texts, separated by commas.
concat_ws({separator}, {texts})
