/* cppcheck reads no system headers. These are their macros that it cannot parse without. */
#define ASN1_SEQUENCE(type) int type##_template[]
#define static_ASN1_SEQUENCE_END(type) ;
#define STACK_OF(type) struct type##_stack
#define json_object_foreach(object, key, value) while (next(object, &(key), &(value)))
#define json_array_foreach(array, index, value) while (next(array, &(index), &(value)))
#define JSON_INTEGER_FORMAT "lld"
#define LIST_HEAD(name, type) struct type##_list
#define LIST_ENTRY(type) struct type##_link
#define LIST_FOREACH(item, head, link) while (next(head, &(item)))
