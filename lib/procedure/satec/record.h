/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the words of a SATEC log record to its fields. */
#ifndef KMB_PROCEDURE_SATEC_RECORD_H
#define KMB_PROCEDURE_SATEC_RECORD_H

#include "procedure/satec/file.h"

/* What the records of one section hold. */
struct satec_layout {
	unsigned int file;
	unsigned int words;
	unsigned int count; /* of a data log's fields */
	struct satec_point fields[SATEC_FIELDS];
};

int kmb_satec_layout(const struct satec_place *place, const struct satec_info *info,
		     struct satec_layout *layout, struct kmodbus_error *err);

/* Adds a record to @log. One that the meter calls corrupt has all its fields missing. */
int kmb_satec_add_record(struct kmb_log *log, const struct satec_layout *layout, uint16_t sequence,
			 const uint16_t *words, struct kmodbus_error *err);

#endif /* KMB_PROCEDURE_SATEC_RECORD_H */
