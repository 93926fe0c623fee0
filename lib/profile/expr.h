/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An expression is an array of terms in postfix order, known by its last one. */
#ifndef KMB_PROFILE_EXPR_H
#define KMB_PROFILE_EXPR_H

#include "profile/codec.h"

#define KMB_NESTING_MAX 32
#define KMB_EXPR_TERMS_MAX 512
#define KMB_EXPR_COST_MAX 20000

enum kmb_op {
	KMB_OP_NUMBER,
	KMB_OP_NAME, /* until the profile is linked; then one of the next three */
	KMB_OP_DEFINE,
	KMB_OP_PARAMETER,
	KMB_OP_POINT,
	KMB_OP_RAW,
	KMB_OP_ARGUMENT,
	KMB_OP_INVALID,
	KMB_OP_IF, /* test, then, else */
	KMB_OP_AND,
	KMB_OP_OR,
	KMB_OP_IN, /* value, list */
	KMB_OP_LIST, /* first, last, the list before it */
	/* The rest evaluate all their operands. */
	KMB_OP_REG,
	KMB_OP_READABLE,
	KMB_OP_NOT,
	KMB_OP_NEGATE,
	KMB_OP_ABS,
	KMB_OP_ROUND,
	KMB_OP_FLOOR,
	KMB_OP_ADD,
	KMB_OP_SUBTRACT,
	KMB_OP_MULTIPLY,
	KMB_OP_DIVIDE,
	KMB_OP_MODULO,
	KMB_OP_POWER,
	KMB_OP_MIN,
	KMB_OP_MAX,
	KMB_OP_EQUAL,
	KMB_OP_UNEQUAL,
	KMB_OP_LESS,
	KMB_OP_AT_MOST,
	KMB_OP_GREATER,
	KMB_OP_AT_LEAST,
	/* The rest take whole numbers. */
	KMB_OP_COMPLEMENT,
	KMB_OP_BIT_AND,
	KMB_OP_BIT_OR,
	KMB_OP_BIT_XOR,
	KMB_OP_SHIFT_LEFT,
	KMB_OP_SHIFT_RIGHT,
	KMB_OP_BIT,
};

/* The index of a KMB_OP_NAME that must turn out to be a point, of whatever type. */
#define KMB_NAME_OF_POINT UINT32_MAX

struct kmb_define {
	const char *name;
	const struct kmb_expr *expr;
};

struct kmb_expr {
	uint8_t op;
	uint8_t file;
	uint16_t operand[3]; /* how far back each one is; 0: none */
	uint32_t line;
	uint32_t index; /* of a parameter or an argument */
	union {
		double number;
		const char *name;
		struct kmb_define *define;
		struct kmodbus_point *point;
	};
};

static inline const struct kmb_expr *kmb_operand(const struct kmb_expr *expr, unsigned int i)
{
	return expr->operand[i] ? expr - expr->operand[i] : NULL;
}

/*
 * "like" and assignable registers lead to points that only the device's setup
 * names, so their cycles can't be found in loading. Every step that follows a
 * name therefore stands between these two, which bound the depth and the work.
 */
int kmb_env_enter(struct kmb_env *env, struct kmodbus_error *err);

static inline int kmb_env_leave(struct kmb_env *env, int result)
{
	env->depth--;
	return result;
}

/* Of two steps that are both needed: a real failure outranks -EINPROGRESS. */
#define KMB_BOTH(first, second)                        \
	({                                             \
		int first_ = (first), second_ = 0;     \
                                                       \
		if (!first_ || first_ == -EINPROGRESS) \
			second_ = (second);            \
		second_ ? second_ : first_;            \
	})

#endif /* KMB_PROFILE_EXPR_H */
